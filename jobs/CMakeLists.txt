pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)

quern_find_folders(folders ${CMAKE_CURRENT_SOURCE_DIR})
set(libraries)
foreach(folder IN LISTS folders)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
    list(APPEND libraries jobs_${folder})
  endif()
endforeach()

add_executable(quern_command main.cpp)
target_link_libraries(quern_command PRIVATE ${libraries})
set_target_properties(quern_command PROPERTIES
  OUTPUT_NAME quern RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
