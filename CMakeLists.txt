cmake_minimum_required(VERSION 3.21)
project(quern VERSION 0.1.0 LANGUAGES CXX
  DESCRIPTION "MapReduce runtime on MPI, with data-mining jobs")

option(QUERN_BUILD_JOBS "Build the quern command and its jobs" ${PROJECT_IS_TOP_LEVEL})
option(QUERN_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(QUERN_WERROR "Treat compiler warnings as errors" OFF)
set(QUERN_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")

include(GNUInstallDirs)
include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

add_subdirectory(engine)
if(QUERN_BUILD_JOBS)
  add_subdirectory(jobs)
endif()
if(QUERN_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
