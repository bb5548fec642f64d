# Sources are found by folder, so adding a file never means editing a list.

# Sets `result` to the .cpp files under `folder`, but for those of helper programs.
function(quern_find_sources result folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${folder} ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "^programs/")
  list(TRANSFORM sources PREPEND ${folder}/)
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

# Sets `result` to the names of the folders directly in `parent`.
function(quern_find_folders result parent)
  file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${parent} ${parent}/*)
  set(folders)
  foreach(entry IN LISTS entries)
    if(IS_DIRECTORY ${parent}/${entry})
      list(APPEND folders ${entry})
    endif()
  endforeach()
  set(${result} ${folders} PARENT_SCOPE)
endfunction()

# quern_add_job_library([LIBRARY...]), in jobs/NAME/CMakeLists.txt, builds that folder as
# jobs_NAME, linked with the engine and the libraries given.
function(quern_add_job_library)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME name)
  quern_find_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
  add_library(jobs_${name} STATIC ${sources})
  target_include_directories(jobs_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(jobs_${name} PUBLIC quern::quern ${ARGN})
endfunction()
