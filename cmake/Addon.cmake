# The Node addon. cmake-js supplies the CMAKE_JS_* variables.

include(cmake/Portable.cmake)

if(MINGW)
  # Windows resolves symbols at link time, so it needs an import library for those of node.exe.
  list(GET CMAKE_JS_INC 0 api_headers)
  set(CMAKE_JS_LIB ${PROJECT_BINARY_DIR}/libnode.a)
  execute_process(COMMAND ${CMAKE_DLLTOOL} -d ${api_headers}/../def/node_api.def -l ${CMAKE_JS_LIB})
  # Both of these are for Visual C++.
  set(CMAKE_JS_SRC "")
  string(REPLACE "/DELAYLOAD:NODE.EXE" "" CMAKE_SHARED_LINKER_FLAGS "${CMAKE_SHARED_LINKER_FLAGS}")
endif()

function(use_node_api target)
  target_include_directories(${target} SYSTEM PRIVATE ${CMAKE_JS_INC})
  target_compile_definitions(${target} PRIVATE NAPI_VERSION=8 NODE_ADDON_API_CPP_EXCEPTIONS
                             NODE_ADDON_API_CPP_EXCEPTIONS_ALL NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
endfunction()

function(make_addon target)
  use_node_api(${target})
  target_sources(${target} PRIVATE ${CMAKE_JS_SRC})
  target_link_libraries(${target} PRIVATE ${CMAKE_JS_LIB})
  set_target_properties(${target} PROPERTIES PREFIX "" SUFFIX ".node")
  if(MINGW)
    target_link_options(${target} PRIVATE -static)
  endif()
endfunction()

function(put_in target folder)
  set_target_properties(${target} PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}/${folder}>
                                             RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}/${folder}>)
endfunction()

file(GLOB BINDING_SOURCES CONFIGURE_DEPENDS native/binding/*.cpp)
add_library(binding OBJECT ${BINDING_SOURCES})
use_node_api(binding)
precompile(binding <napi.h>)
target_include_directories(binding PRIVATE ${PROJECT_BINARY_DIR}/generated/tracegrad)

add_library(tracegrad SHARED $<TARGET_OBJECTS:binding>)
make_addon(tracegrad)
link_kernel_sets(tracegrad ${KERNEL_SETS})
put_in(tracegrad Release)

# The same objects, linked for other machines, where prebuildify looks for them.
add_library(prebuild SHARED EXCLUDE_FROM_ALL $<TARGET_OBJECTS:binding>)
make_addon(prebuild)
link_kernel_sets(prebuild ${KERNEL_SETS})
make_portable(prebuild)
put_in(prebuild prebuild/build/Release)
