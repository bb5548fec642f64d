quern_add_job_library(jobs_text PkgConfig::re2 simdjson::simdjson)
