# What find_package(quern) reads. It defines the target quern::quern.
include(${CMAKE_CURRENT_LIST_DIR}/quern-dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/quern-targets.cmake)
