# The Node addon. cmake-js supplies the CMAKE_JS_* variables.

function(make_addon target)
  target_sources(${target} PRIVATE ${CMAKE_JS_SRC})
  target_include_directories(${target} SYSTEM PRIVATE ${CMAKE_JS_INC})
  target_compile_definitions(${target} PRIVATE NAPI_VERSION=8 NODE_ADDON_API_CPP_EXCEPTIONS
                             NODE_ADDON_API_CPP_EXCEPTIONS_ALL NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
  target_link_libraries(${target} PRIVATE ${CMAKE_JS_LIB})
  set_target_properties(${target} PROPERTIES PREFIX "" SUFFIX ".node")
endfunction()

file(GLOB BINDING_SOURCES CONFIGURE_DEPENDS native/binding/*.cpp)
add_library(tracegrad SHARED ${BINDING_SOURCES})
make_addon(tracegrad)
link_kernel_sets(tracegrad ${KERNEL_SETS})

if(MSVC AND CMAKE_JS_NODELIB_DEF AND CMAKE_JS_NODELIB_TARGET)
  execute_process(COMMAND ${CMAKE_AR} /def:${CMAKE_JS_NODELIB_DEF} /out:${CMAKE_JS_NODELIB_TARGET}
                          ${CMAKE_STATIC_LINKER_FLAGS})
endif()
