cmake_minimum_required(VERSION 3.21)
project(modcomb VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Learn a dynamical system by adding two unmodified learners")

option(MODCOMB_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(MODCOMB_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(MODCOMB_BUILD_BENCHMARKS "Build the programs of tests/benchmarks/run" OFF)
option(MODCOMB_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
modcomb_find_eigen()

add_library(modcomb INTERFACE)
add_library(modcomb::modcomb ALIAS modcomb)
target_include_directories(modcomb INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
                                             "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_compile_features(modcomb INTERFACE cxx_std_20)
target_link_libraries(modcomb INTERFACE Eigen3::Eigen)

if(MODCOMB_INSTALL)
  include(cmake/install.cmake)
endif()

if(MODCOMB_BUILD_TESTS OR MODCOMB_BUILD_EXAMPLES OR MODCOMB_BUILD_BENCHMARKS)
  include(cmake/programs.cmake)
endif()
if(MODCOMB_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MODCOMB_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(MODCOMB_BUILD_BENCHMARKS)
  add_subdirectory(tests/benchmarks)
endif()
