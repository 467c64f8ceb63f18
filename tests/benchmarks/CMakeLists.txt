foreach(name combined_fit control csv eigen_joint_fit network_epoch)
  add_executable(benchmark_${name} ${name}.cpp)
  target_link_libraries(benchmark_${name} PRIVATE modcomb_tuned_program)
endforeach()

file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/eigen_include.txt" "${MODCOMB_EIGEN_INCLUDE}")
