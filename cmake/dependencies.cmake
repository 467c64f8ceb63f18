# Each dependency: the parent project's target, else an installed package, else a pinned download.

include(FetchContent)
if(POLICY CMP0135)
  cmake_policy(SET CMP0135 NEW)
endif()

macro(modcomb_find_eigen)
  if(NOT TARGET Eigen3::Eigen)
    # Asking for 3.4 here would turn Eigen 5 away.
    find_package(Eigen3 QUIET NO_MODULE)
    if(Eigen3_FOUND AND Eigen3_VERSION VERSION_LESS 3.4)
      message(FATAL_ERROR "modcomb needs Eigen 3.4 or later, but ${Eigen3_DIR} is ${Eigen3_VERSION}")
    endif()
  endif()
  if(NOT TARGET Eigen3::Eigen)
    message(STATUS "modcomb: Eigen is not installed; downloading 3.4.0")
    # A folder without a CMakeLists.txt keeps Eigen's own tests and install rules out.
    FetchContent_Declare(eigen SOURCE_SUBDIR Eigen
      URL https://gitlab.com/libeigen/eigen/-/archive/3.4.0/eigen-3.4.0.tar.gz
      URL_HASH SHA256=8586084f71f9bde545ee7fa6d00288b264a2b7ac3607b974e54d13e7162c1c72)
    FetchContent_MakeAvailable(eigen)
    add_library(Eigen3::Eigen INTERFACE IMPORTED GLOBAL)
    target_include_directories(Eigen3::Eigen INTERFACE "${eigen_SOURCE_DIR}")
  endif()
endmacro()

# For model files.
macro(modcomb_find_json)
  if(NOT TARGET nlohmann_json::nlohmann_json)
    find_package(nlohmann_json 3.10 QUIET NO_MODULE)
  endif()
  if(NOT TARGET nlohmann_json::nlohmann_json)
    message(STATUS "modcomb: nlohmann/json is not installed; downloading 3.11.3")
    FetchContent_Declare(json
      URL https://github.com/nlohmann/json/releases/download/v3.11.3/json.tar.xz
      URL_HASH SHA256=d6c65aca6b1ed68e7a182f4757257b107ae403032760ed6ef121c9d55e81757d)
    FetchContent_MakeAvailable(json)
  endif()
endmacro()

# For the command lines of the programs and the examples.
macro(modcomb_find_cli11)
  if(NOT TARGET CLI11::CLI11)
    find_package(CLI11 2.1 QUIET NO_MODULE)
  endif()
  if(NOT TARGET CLI11::CLI11)
    message(STATUS "modcomb: CLI11 is not installed; downloading 2.4.2")
    # A folder without a CMakeLists.txt keeps CLI11's own tests and install rules out.
    FetchContent_Declare(cli11 SOURCE_SUBDIR include
      URL https://github.com/CLIUtils/CLI11/archive/refs/tags/v2.4.2.tar.gz
      URL_HASH SHA256=f2d893a65c3b1324c50d4e682c0cdc021dd0477ae2c048544f39eed6654b699a)
    FetchContent_MakeAvailable(cli11)
    add_library(CLI11::CLI11 INTERFACE IMPORTED)
    target_include_directories(CLI11::CLI11 INTERFACE "${cli11_SOURCE_DIR}/include")
  endif()
endmacro()

# Optional, so never downloaded. Defines modcomb_xgboost if it is installed.
function(modcomb_find_xgboost)
  find_path(MODCOMB_XGBOOST_INCLUDE xgboost/c_api.h)
  find_library(MODCOMB_XGBOOST_LIBRARY xgboost)
  if(MODCOMB_XGBOOST_INCLUDE AND MODCOMB_XGBOOST_LIBRARY)
    add_library(modcomb_xgboost INTERFACE IMPORTED)
    target_include_directories(modcomb_xgboost INTERFACE "${MODCOMB_XGBOOST_INCLUDE}")
    target_link_libraries(modcomb_xgboost INTERFACE "${MODCOMB_XGBOOST_LIBRARY}")
    target_compile_definitions(modcomb_xgboost INTERFACE MODCOMB_HAS_XGBOOST)
  else()
    message(STATUS "modcomb: XGBoost is not installed; leaving out its tests and example")
  endif()
endfunction()

# Optional too. Defines modcomb_matio if it is installed.
function(modcomb_find_matio)
  find_path(MODCOMB_MATIO_INCLUDE matio.h)
  find_library(MODCOMB_MATIO_LIBRARY matio)
  find_package(ZLIB QUIET)
  if(MODCOMB_MATIO_INCLUDE AND MODCOMB_MATIO_LIBRARY AND ZLIB_FOUND)
    add_library(modcomb_matio INTERFACE IMPORTED)
    target_include_directories(modcomb_matio INTERFACE "${MODCOMB_MATIO_INCLUDE}")
    target_link_libraries(modcomb_matio INTERFACE "${MODCOMB_MATIO_LIBRARY}" ZLIB::ZLIB)
    target_compile_definitions(modcomb_matio INTERFACE MODCOMB_HAS_MATIO)
  else()
    message(STATUS "modcomb: matio is not installed; leaving out MATLAB files")
  endif()
endfunction()

# Optional too. Defines modcomb_icu if it is installed.
function(modcomb_find_icu)
  find_package(ICU QUIET COMPONENTS uc i18n)
  if(ICU_FOUND)
    add_library(modcomb_icu INTERFACE IMPORTED)
    target_link_libraries(modcomb_icu INTERFACE ICU::i18n ICU::uc)
    target_compile_definitions(modcomb_icu INTERFACE MODCOMB_HAS_ICU)
  else()
    message(STATUS "modcomb: ICU is not installed; leaving out text that is not UTF-8")
  endif()
endfunction()

# Catch2 2.13 or 3.
macro(modcomb_find_catch2)
  find_package(Catch2 QUIET NO_MODULE)
  if(Catch2_FOUND)
    list(APPEND CMAKE_MODULE_PATH "${Catch2_DIR}")
  else()
    message(STATUS "modcomb: Catch2 is not installed; downloading 3.7.1")
    FetchContent_Declare(Catch2
      URL https://github.com/catchorg/Catch2/archive/refs/tags/v3.7.1.tar.gz
      URL_HASH SHA256=c991b247a1a0d7bb9c39aa35faf0fe9e19764213f28ffba3109388e62ee0269c)
    FetchContent_MakeAvailable(Catch2)
    # Built as C++14, it would lack functions that its headers declare for C++17 and later.
    target_compile_features(Catch2 PUBLIC cxx_std_20)
    set(Catch2_VERSION 3.7.1)
    list(APPEND CMAKE_MODULE_PATH "${catch2_SOURCE_DIR}/extras")
  endif()
  include(Catch)
endmacro()
