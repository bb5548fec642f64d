quern_add_job_library(jobs_documents jobs_text PkgConfig::re2 simdjson::simdjson)
