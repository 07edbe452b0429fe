# The `limits` program, which the benchmark asks for this machine's peak rates.

add_executable(limits EXCLUDE_FROM_ALL bench/limits.cpp)
foreach(set ${KERNEL_SETS})
  add_set_objects(limits_${set} ${set} bench/limits.cpp)
endforeach()
link_kernel_sets(limits ${KERNEL_SETS})
set_target_properties(limits PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}>)
