// device.h through the CUDA runtime, on the default stream of the first visible device.
#include <cuda_runtime.h>

#include <new>
#include <stdexcept>

#include "cuda/kernels/all.h"

namespace tg::gpu {

template <class Kernel>
__global__ void __launch_bounds__(kBlockThreads<Kernel>)
    entry(const __grid_constant__ Kernel kernel, size_t count) {
  const Place place{threadIdx.x, blockIdx.x, gridDim.x};
  if constexpr (Cooperative<Kernel>) {
    __shared__ typename Kernel::Shared shared;
    runThread(kernel, count, place, shared);
  } else {
    runThread(kernel, count, place);
  }
}

namespace device {
namespace {

void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or the next launch would report it again
  throw std::runtime_error(std::string("CUDA could not ") + doing + ": " + cudaGetErrorString(status));
}

}  // namespace

Description describe() {
  int driver = 0, devices = 0;
  // Without any driver, the runtime would speak of one that is too old.
  if (cudaDriverGetVersion(&driver) == cudaSuccess && driver == 0)
    throw std::runtime_error("CUDA could not find a device: there is no NVIDIA driver");
  check(cudaGetDeviceCount(&devices), "find a device");
  cudaDeviceProp properties;
  check(cudaGetDeviceProperties(&properties, 0), "find a device");
  return {properties.name, double(properties.totalGlobalMem), false};
}

void* allocate(size_t bytes) {
  void* block = nullptr;
  const cudaError_t status = cudaMalloc(&block, bytes);
  if (status == cudaErrorMemoryAllocation) {
    cudaGetLastError();
    throw std::bad_alloc();
  }
  check(status, "allocate memory");
  return block;
}

void release(void* block) noexcept { cudaFree(block); }

void clear(void* block, size_t bytes) { check(cudaMemset(block, 0, bytes), "clear memory"); }

void upload(void* to, const void* from, size_t bytes, size_t rows, size_t pitch) {
  check(rows == 1 ? cudaMemcpy(to, from, bytes, cudaMemcpyHostToDevice)
                  : cudaMemcpy2D(to, pitch, from, bytes, bytes, rows, cudaMemcpyHostToDevice),
        "write to the device");
}

void download(void* to, const void* from, size_t bytes, size_t rows, size_t pitch) {
  check(rows == 1 ? cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost)
                  : cudaMemcpy2D(to, bytes, from, pitch, bytes, rows, cudaMemcpyDeviceToHost),
        "read from the device");
}

uint32_t mostBlocks() { return 1 << 16; }

template <class Kernel>
void start(const Kernel& kernel, size_t count, uint32_t blocks) {
  const uint32_t threads = kBlockThreads<Kernel>;
  entry<Kernel><<<blocks, threads>>>(kernel, count);
  check(cudaGetLastError(), "launch a kernel");
}

TG_KERNELS(TG_INSTANTIATE_START)

}  // namespace device
}  // namespace tg::gpu
