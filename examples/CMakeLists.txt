foreach(name cardiac diffusion_rates fish reaction_diffusion silverbox time_schemes)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE modcomb_tuned_program)
endforeach()

add_executable(quickstart support/quickstart_page.cpp)
target_link_libraries(quickstart PRIVATE modcomb_tuned_program)

if(UNIX AND TARGET modcomb_xgboost)
  add_executable(foreign_learners foreign_learners.cpp)
  target_link_libraries(foreign_learners PRIVATE modcomb_tuned_program modcomb_xgboost)
  target_compile_definitions(foreign_learners
                             PRIVATE "MODCOMB_SCRIPTS_DIR=\"${CMAKE_CURRENT_SOURCE_DIR}/scripts\"")
endif()
