foreach(name cardiac diffusion_rates fish reaction_diffusion silverbox time_schemes)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE modcomb_tuned_program)
endforeach()

add_executable(quickstart support/quickstart_page.cpp)
target_link_libraries(quickstart PRIVATE modcomb_tuned_program)
