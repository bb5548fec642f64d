find_package(Eigen3 REQUIRED NO_MODULE)
quern_add_job_library(jobs_stored jobs_vectors fmt::fmt hwy::hwy Eigen3::Eigen)
# The kernels keep vectors in arrays, which sizeless ones forbid; SSSE3 would add only build time.
target_compile_definitions(jobs_matrix PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV|HWY_SSSE3)")
