#!/usr/bin/env bash
# Runs every linter on the given files and folders, or on the whole tree. Any finding is an error.
# clang-tidy reads build/compile_commands.json, so configure first.
set -euo pipefail

root=$(realpath "$(dirname "$0")/..")
mapfile -t paths < <(realpath --canonicalize-existing --relative-to="$root" "${@:-$root}")
((${#paths[@]} >= $#)) || exit 2
cd "$root"
cache=${XDG_CACHE_HOME:-$HOME/.cache}/quern
failed=()

# Sets `files` to the chosen files whose path matches the pattern. Fails if there is none.
select_files() {
  files=()
  local file
  while IFS= read -r -d '' file; do
    if [[ -f $file && $file =~ $1 ]]; then files+=("$file"); fi
  done < <(git ls-files -z --cached --others --exclude-standard -- "${paths[@]}")
  ((${#files[@]} > 0))
}

check() { "$@" || failed+=("${1##*/}"); }

# Fails, showing the lines, if a file under one of the folders matches the pattern.
forbid() {
  local rule=$1 pattern=$2
  shift 2
  if git grep --untracked -nE "$pattern" -- "$@"; then failed+=("($rule)"); fi
}

# Debian 12 has no ruff, so the Python linters come from PyPI, outside the checkout.
install_python_linters() {
  cmp -s scripts/lint-requirements.txt "$cache/venv/installed.txt" && return
  /usr/bin/python3 -m venv "$cache/venv"
  "$cache/venv/bin/pip" install --quiet --requirement scripts/lint-requirements.txt
  cp scripts/lint-requirements.txt "$cache/venv/installed.txt"
}

forbid "jobs use only the public API" '#include ["<](engine|quern/detail)/|\bdetail::' jobs examples
forbid "the engine knows no job" '#include "jobs/' engine include
forbid "public headers stand alone" '#include "engine/' include
forbid "MPI stays in the transport" '#include <mpi\.h>' engine include jobs ':!engine/transport'

if select_files '\.sh$|^\.ci/run$'; then check shellcheck "${files[@]}"; fi

if select_files '\.py$'; then
  install_python_linters
  check "$cache/venv/bin/ruff" check --quiet "${files[@]}"
  check "$cache/venv/bin/ruff" format --quiet --diff "${files[@]}"
  mapfile -t files < <(printf '%s\n' "${files[@]}" | grep -v '^tests/')
  if ((${#files[@]} > 0)); then check "$cache/venv/bin/mypy" "${files[@]}"; fi
fi

if select_files '\.[ch]pp$'; then
  check clang-format-19 --dry-run --Werror "${files[@]}"
  check scripts/tidy.py --cache "$cache/tidy" "${files[@]}"
fi

if ((${#failed[@]} > 0)); then
  echo "Lint failed: ${failed[*]}" >&2
  exit 1
fi
