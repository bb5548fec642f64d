# A project of its own, built as a user's is: see README.md.
cmake_minimum_required(VERSION 3.21)
project(quern_examples LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(quern REQUIRED)

foreach(name wordcount pagerank orders)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE quern::quern)
endforeach()
