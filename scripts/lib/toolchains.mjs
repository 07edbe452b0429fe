/** Other compilers than the host's own, by their Debian names. `variables` configure CMake for each. */

export const ARM64 = {
  compiler: 'aarch64-linux-gnu-g++',
  strip: 'aarch64-linux-gnu-strip',
  libraries: '/usr/aarch64-linux-gnu',
  folder: 'build/arm64',
  variables: {
    CMAKE_SYSTEM_NAME: 'Linux',
    CMAKE_SYSTEM_PROCESSOR: 'aarch64',
    CMAKE_CXX_COMPILER: 'aarch64-linux-gnu-g++',
  },
};

export const CLANG = {
  compiler: 'clang++',
  folder: 'build/clang',
  variables: { CMAKE_CXX_COMPILER: 'clang++' },
};

export const MINGW = {
  compiler: 'x86_64-w64-mingw32-g++-posix',
  folder: 'build/mingw',
  variables: {
    CMAKE_SYSTEM_NAME: 'Windows',
    CMAKE_SYSTEM_PROCESSOR: 'AMD64',
    CMAKE_CXX_COMPILER: 'x86_64-w64-mingw32-g++-posix',
  },
};
