# The C++ blocks of each page, in their order, are one program. A block that starts with `struct`
# stands outside its main function. What needs XGBoost or MPI lies behind a macro, so that CI can
# parse the same file for platforms that lack them.

file(GLOB pages CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/docs/*.md")
list(PREPEND pages "${PROJECT_SOURCE_DIR}/README.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages}
             "${PROJECT_SOURCE_DIR}/examples/quickstart.cpp")
file(READ "${PROJECT_SOURCE_DIR}/examples/quickstart.cpp" quickstart)

set(program "#include <iostream>\n")
foreach(header compat/fmu control io/csv io/export io/identify io/model_file io/npy io/report testing)
  string(APPEND program "#include <modcomb/${header}.hpp>\n")
endforeach()
set(if_foreign "#if defined(MODCOMB_HAS_XGBOOST) && !defined(_WIN32)\n")
string(APPEND program "${if_foreign}#include <modcomb/compat/external_program.hpp>\n"
                      "#include <modcomb/compat/xgboost.hpp>\n#endif\n")
set(calls "")
set(has_quickstart FALSE)
foreach(page IN LISTS pages)
  get_filename_component(name "${page}" NAME_WE)
  string(MAKE_C_IDENTIFIER "page_${name}" name)
  file(READ "${page}" rest)
  set(types "")
  set(statements "")
  while(rest MATCHES "```cpp\n([^`]*)```(.*)")
    set(block "${CMAKE_MATCH_1}")
    set(rest "${CMAKE_MATCH_2}")
    if(block STREQUAL quickstart)
      set(has_quickstart TRUE) # it is built as an example
    elseif(block MATCHES "^struct")
      string(APPEND types "${block}")
    else()
      string(APPEND statements "${block}")
    endif()
  endwhile()
  set(code "namespace ${name} {\n${types}void run() {\n${statements}}\n}\n")
  set(call "${name}::run();\n")
  if(name STREQUAL "page_foreign_learners")
    set(code "${if_foreign}${code}#endif\n")
    set(call "${if_foreign}${call}#endif\n")
  endif()
  string(APPEND program "${code}")
  string(APPEND calls "${call}")
endforeach()
if(NOT has_quickstart)
  message(SEND_ERROR "README.md must show examples/quickstart.cpp as it is")
endif()

# The blocks marked c++ need MPI, so they are only compiled.
file(READ "${PROJECT_SOURCE_DIR}/docs/scale.md" page)
string(APPEND program "#ifdef MODCOMB_HAS_MPI\n#include <modcomb/compat/mpi.hpp>\n")
string(REGEX MATCH "```c[+][+]\n([^`]*)```" block "${page}")
string(APPEND program "void on_ranks() {\n${CMAKE_MATCH_1}}\n")
string(REGEX MATCH "```c[+][+]\n(struct[^`]*)```" block "${page}")
string(APPEND program "${CMAKE_MATCH_1}#endif\n")

# Through a copy that keeps the time stamp while the code is unchanged.
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/docs.new" "${program}int main() {\n${calls}}\n")
file(COPY_FILE "${CMAKE_CURRENT_BINARY_DIR}/docs.new" "${CMAKE_CURRENT_BINARY_DIR}/docs.cpp"
     ONLY_IF_DIFFERENT)
add_executable(modcomb_docs "${CMAKE_CURRENT_BINARY_DIR}/docs.cpp")
target_link_libraries(modcomb_docs PRIVATE modcomb_program nlohmann_json::nlohmann_json
                                           $<TARGET_NAME_IF_EXISTS:modcomb_xgboost>
                                           $<TARGET_NAME_IF_EXISTS:MPI::MPI_CXX>)
target_compile_definitions(modcomb_docs PRIVATE $<$<BOOL:${MPI_CXX_FOUND}>:MODCOMB_HAS_MPI>)
target_compile_options(modcomb_docs PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
add_test(NAME "the code in the docs runs" COMMAND modcomb_docs)
