#!/bin/bash
# Fails if code that uses the first release's public Rust items might no longer compile.
set -euo pipefail
cd "$(dirname "$0")/.."

first_release=1da0067
version=0.51.0
folder=$PWD/target/check-api
checker=$folder/checker-$version/bin/cargo-semver-checks

[ -x "$checker" ] ||
    cargo install --locked --debug --root "$folder/checker-$version" "cargo-semver-checks@$version"

# One build for all the crates of a workspace. The checker would build each one's dependencies apart.
describe_crates() {
    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS='-Z unstable-options --output-format json --cap-lints allow
        --document-private-items --document-hidden-items' \
        cargo doc --quiet --locked --no-deps --lib --workspace --manifest-path "$1/Cargo.toml" --target-dir "$2"
}

if [ ! -e "$folder/released/complete" ]; then
    mkdir -p "$folder/released-source"
    git archive "$first_release" | tar --extract --directory "$folder/released-source"
    describe_crates "$folder/released-source" "$folder/released"
    touch "$folder/released/complete"
fi
rm -rf "$folder/current/doc"
describe_crates . "$folder/current"

# Prints a line for each finding, such as `struct_missing struct kugel_ir::Bits`.
findings_of() {
    local status=0
    "$checker" semver-checks --color never --release-type minor \
        --baseline-rustdoc "$folder/released/doc/$1" --current-rustdoc "$folder/current/doc/$1" \
        >"$folder/findings" 2>"$folder/log" || status=$?
    if [ "$status" -ne 0 ] && ! grep --quiet '^--- failure' "$folder/findings"; then
        cat "$folder/log" >&2
        return 1
    fi
    awk '/^--- / { lint = $3; sub(":", "", lint); is_listed = 0 }
        is_listed && NF { sub(/,? (previously )?in (file )?[^ ]*:[0-9]+$/, ""); $1 = $1; print lint, $0 }
        /^Failed in:/ { is_listed = 1 }' "$folder/findings"
}

for description in "$folder"/released/doc/*.json; do
    findings_of "$(basename "$description")"
done | sort --unique >"$folder/all-findings"

# The checker cannot follow a re-export into another crate. `tests/released/api.rs` uses those items.
grep --invert-match '^#' scripts/moved-items.txt | sort | diff - "$folder/all-findings" || {
    echo "Lines with '>' break the first release's API. Lines with '<' are no longer needed in moved-items.txt." >&2
    exit 1
}
echo "The first release's public items are all there."
