# Builds identify and fit_csv, for which a user waits on the first run. Each has a search that keeps
# one core busy, while another compiles the reading of files and the main file.

include_guard(GLOBAL)
modcomb_find_json()

# modcomb_add_part(NAME SOURCE LEVEL [LIBRARY]...) compiles a file of examples/, once for all
# programs. LEVEL is its optimisation in a release build with g++.
function(modcomb_add_part name source level)
  add_library(${name} OBJECT EXCLUDE_FROM_ALL "${PROJECT_SOURCE_DIR}/examples/${source}")
  target_link_libraries(${name} PUBLIC modcomb_program nlohmann_json::nlohmann_json ${ARGN})
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # g++ is much quicker if it seldom collects its garbage, and skips passes that gain these
    # programs nothing.
    set(flags ${level} --param=ggc-min-heapsize=2097152 -fno-tree-pta -fno-ipa-modref -fno-tree-dse
              -fno-dse -fno-inline-functions -fno-partial-inlining -fno-ipa-icf -fno-tree-vrp
              -fno-thread-jumps -fno-gcse -fno-schedule-insns2)
    target_compile_options(${name} PRIVATE "$<$<CONFIG:Release>:${flags}>")
  endif()
endfunction()

modcomb_add_part(identify_search support/search.cpp -O2)
modcomb_add_part(fit_csv_search support/lagged_search.cpp -O2)
modcomb_add_part(log_reading support/recordings.cpp -O1 $<TARGET_NAME_IF_EXISTS:modcomb_matio>)
modcomb_add_part(identify_main identify.cpp -Og)
modcomb_add_part(fit_csv_main fit_csv.cpp -Og)
modcomb_add_part(model_loading support/loading.cpp -O1)
modcomb_add_part(no_model_loading support/no_loading.cpp -Og)

# Make starts its targets in any order. This keeps a search from being the last to start.
add_dependencies(identify_main log_reading)
add_dependencies(fit_csv_main log_reading)

# modcomb_add_program(NAME PART...) links parts. The linker keeps the first copy of an inline
# function, so the best optimised part goes first.
function(modcomb_add_program name)
  add_executable(${name})
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

function(modcomb_add_identify name loading)
  modcomb_add_program(${name} identify_search log_reading ${loading} identify_main)
endfunction()
