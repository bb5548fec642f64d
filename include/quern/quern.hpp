#pragma once

// All of Quern's API but <quern/filters.hpp> and <quern/testing.hpp>.

#include <quern/command.hpp>
#include <quern/context.hpp>
#include <quern/dataset.hpp>
#include <quern/error.hpp>
#include <quern/input.hpp>
#include <quern/report.hpp>
#include <quern/serializable.hpp>
#include <quern/spool.hpp>
#include <quern/task.hpp>
#include <quern/text.hpp>
