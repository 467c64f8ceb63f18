foreach(name cardiac diffusion_rates fish heater_loop missing_physics pendulum reaction_diffusion
             silverbox tanks time_schemes)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE modcomb_tuned_program)
endforeach()

add_executable(quickstart support/quickstart_page.cpp)
target_link_libraries(quickstart PRIVATE modcomb_tuned_program)

include(support/programs.cmake)
modcomb_add_identify(identify model_loading)
modcomb_add_program(fit_csv fit_csv_search log_reading fit_csv_main)

# Loading has to know every learner, and takes half a minute to compile. So examples/run builds
# this one unless it is given --load. Both share all their other objects.
modcomb_add_identify(identify_training no_model_loading)

if(MODCOMB_INSTALL)
  install(CODE "
    if(EXISTS \"$<TARGET_FILE:identify_training>\")
      execute_process(COMMAND \"${CMAKE_COMMAND}\" --build \"${CMAKE_BINARY_DIR}\"
                      --config \"$<CONFIG>\" --target identify COMMAND_ERROR_IS_FATAL ANY)
    endif()")
  install(PROGRAMS $<TARGET_FILE:identify> DESTINATION "${CMAKE_INSTALL_BINDIR}"
          RENAME "modcomb-identify${CMAKE_EXECUTABLE_SUFFIX}" OPTIONAL)
endif()

if(UNIX AND TARGET modcomb_xgboost)
  add_executable(foreign_learners foreign_learners.cpp)
  target_link_libraries(foreign_learners PRIVATE modcomb_tuned_program modcomb_xgboost)
  target_compile_definitions(foreign_learners
                             PRIVATE "MODCOMB_SCRIPTS_DIR=\"${CMAKE_CURRENT_SOURCE_DIR}/scripts\"")
endif()
