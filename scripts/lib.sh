# Shared by the scripts beside it: set-up steps that run only when their inputs have changed.

cache=${GEOTDE_CACHE:-$root/.sandbox}

fail() { echo "error: $*" >&2; exit 1; }

lock() {  # FOLDER
  mkdir -p "$1"
  touch "$cache/COLCON_IGNORE"
  exec 9>"$1/.lock"
  flock 9
}

unlock() { exec 9>&-; }

fingerprint() {  # PATH...; their names count too, since a venv cannot move
  find "$@" -type f -not -name '*.pyc' -print0 | LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum
}

when_stale() {  # FOLDER FINGERPRINT WHAT COMMAND...
  local folder=$1 stamp=$2 what=$3 status
  [ "$(cat "$folder/.stamp" 2>/dev/null)" != "$stamp" ] || return 0
  echo "Setting up $what..." >&2
  set +e  # under `if` or `||`, the subshell would run on past a failure
  (set -e; "${@:4}") </dev/null >"$folder.log" 2>&1
  status=$?
  set -e
  [ $status = 0 ] || { tail -n 30 "$folder.log" >&2; fail "setting up $what failed; see $folder.log"; }
  echo "$stamp" >"$folder/.stamp"
}
