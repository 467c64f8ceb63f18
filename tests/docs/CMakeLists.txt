# The C++ blocks of each page, in their order, are one program. A block that starts with `struct`
# stands outside its main function.

file(GLOB pages CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/docs/*.md")
list(PREPEND pages "${PROJECT_SOURCE_DIR}/README.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages}
             "${PROJECT_SOURCE_DIR}/examples/quickstart.cpp")
file(READ "${PROJECT_SOURCE_DIR}/examples/quickstart.cpp" quickstart)

set(program "#include <iostream>\n#include <modcomb/control.hpp>\n")
foreach(header csv model_file npy report)
  string(APPEND program "#include <modcomb/io/${header}.hpp>\n")
endforeach()
if(UNIX AND TARGET modcomb_xgboost)
  string(APPEND program "#include <modcomb/compat/external_program.hpp>\n"
                        "#include <modcomb/compat/xgboost.hpp>\n")
else()
  list(FILTER pages EXCLUDE REGEX "/foreign_learners[.]md$")
endif()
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
  string(APPEND program "namespace ${name} {\n${types}void run() {\n${statements}}\n}\n")
  string(APPEND calls "${name}::run();\n")
endforeach()
if(NOT has_quickstart)
  message(SEND_ERROR "README.md must show examples/quickstart.cpp as it is")
endif()

# The blocks marked c++ need MPI, so they are only compiled.
if(MPI_CXX_FOUND)
  file(READ "${PROJECT_SOURCE_DIR}/docs/scale.md" page)
  string(REGEX MATCH "```c[+][+]\n([^`]*)```" block "${page}")
  string(APPEND program "#include <modcomb/compat/mpi.hpp>\nvoid on_ranks() {\n${CMAKE_MATCH_1}}\n")
  string(REGEX MATCH "```c[+][+]\n(struct[^`]*)```" block "${page}")
  string(APPEND program "${CMAKE_MATCH_1}")
endif()

# Through a copy that keeps the time stamp while the code is unchanged.
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/docs.new" "${program}int main() {\n${calls}}\n")
file(COPY_FILE "${CMAKE_CURRENT_BINARY_DIR}/docs.new" "${CMAKE_CURRENT_BINARY_DIR}/docs.cpp"
     ONLY_IF_DIFFERENT)
add_executable(modcomb_docs "${CMAKE_CURRENT_BINARY_DIR}/docs.cpp")
target_link_libraries(modcomb_docs PRIVATE modcomb_program nlohmann_json::nlohmann_json
                                           $<TARGET_NAME_IF_EXISTS:modcomb_xgboost>
                                           $<TARGET_NAME_IF_EXISTS:MPI::MPI_CXX>)
target_compile_options(modcomb_docs PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
add_test(NAME "the code in the docs runs" COMMAND modcomb_docs)
