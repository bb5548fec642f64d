# Installs the man page and the bash completion, which the command prints from its jobs' own
# declarations. They are made while installing, so they can't be stale and need no build step.

function(quern_install_printed option folder name)
  install(CODE "
    cmake_path(APPEND CMAKE_INSTALL_PREFIX [[${folder}]] OUTPUT_VARIABLE folder)
    cmake_path(ABSOLUTE_PATH folder)
    set(file \"\$ENV{DESTDIR}\${folder}/${name}\")
    message(STATUS \"Installing: \${file}\")
    file(INSTALL DESTINATION \"\${folder}\" TYPE DIRECTORY FILES \"\")
    execute_process(COMMAND [[$<TARGET_FILE:quern_command>]] ${option}
                    OUTPUT_FILE \"\${file}\" COMMAND_ERROR_IS_FATAL ANY)
    file(CHMOD \"\${file}\" PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
    list(APPEND CMAKE_INSTALL_MANIFEST_FILES \"\${folder}/${name}\")")
endfunction()

if(QUERN_BUILD_JOBS AND NOT CMAKE_CROSSCOMPILING)
  quern_install_printed(--man-page ${CMAKE_INSTALL_MANDIR}/man1 quern.1)
  quern_install_printed(--bash-completion ${CMAKE_INSTALL_DATADIR}/bash-completion/completions quern)
endif()
