#!/usr/bin/env bash
# run.sh FOLDER SECONDS [TARGET]...: runs the fuzzers built in FOLDER, one to a core, and prints a line for each.
# What they learn stays in FOLDER/TARGET.corpus for the next run.
set -euo pipefail

corpora=$(cd "$(dirname "$0")/corpus" && pwd)
cd "$1"
seconds=$2
targets=("${@:3}")
((${#targets[@]})) || mapfile -t targets < <(basename -s .txt "$corpora"/*.txt)
export ASAN_OPTIONS=quarantine_size_mb=32 UBSAN_OPTIONS=print_stacktrace=1

fuzz() {
    local name=$1 status=0 times TIMEFORMAT='%0R s, %0U s of CPU'
    mkdir -p "$name.corpus"
    "./replay_$name" "$corpora/$name.txt" --unpack "$name.corpus"
    times=$({ time "./fuzz_$name" "$name.corpus" -max_total_time="$seconds" -timeout=300 -rss_limit_mb=768 \
        -artifact_prefix="$name-" -print_final_stats=1 &>"$name.log"; } 2>&1) || status=1
    printf '%-8s %9s inputs in %s\n' "$name" "$(sed -n 's/^stat::number_of_executed_units: *//p' "$name.log")" "$times"
    ((status == 0)) || echo "$name FAILED: see $PWD/$name.log"
    return "$status"
}

for name in "${targets[@]}"; do
    if [[ ! -f $corpora/$name.txt ]]; then
        echo "There is no fuzz target '$name'. Choose from: $(basename -s .txt "$corpora"/*.txt | xargs)" >&2
        exit 2
    fi
done
export -f fuzz
export corpora seconds
# shellcheck disable=SC2016
printf '%s\n' "${targets[@]}" | xargs -n 1 -P "$(nproc)" bash -c 'fuzz "$1"' fuzz || exit 1
