pkg_check_modules(gmime REQUIRED IMPORTED_TARGET gmime-3.0)

quern_add_job_library(jobs_filters jobs_numeric jobs_similarity jobs_stored jobs_text fmt::fmt
                      PkgConfig::utf8proc PkgConfig::xxhash)
target_link_libraries(jobs_spam PRIVATE PkgConfig::gmime)
