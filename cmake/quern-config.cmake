# What find_package(quern) reads. It defines the targets quern::quern and quern::filters.
include(${CMAKE_CURRENT_LIST_DIR}/quern-dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/quern-targets.cmake)
