#!/usr/bin/env bash
# Installs the last commit in each of three ways, and runs the main job outside the checkout.
# Needs Rust, and Python with pip. The builds are not optimized, since only what they contain is in question.
set -euo pipefail
repository="$(cd "$(dirname "$0")/.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR="$repository/target/release-check" CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
git clone --quiet "$repository" "$scratch/clone"
cd "$scratch"

works() {
  "$1" generate clone/benchmarks/circuits/accumulator.bench --min-coverage 100 --report report.html > /dev/null
  "$1" verify clone/benchmarks/circuits/accumulator.bench --patterns accumulator.pat > /dev/null
  rm accumulator.pat report.html
  echo "works: ${1#"$scratch"/}"
}

cargo install --quiet --debug --locked --git "file://$scratch/clone" --root git atpg-sat
works "$scratch/git/bin/atpg-sat"

(cd clone && cargo package --quiet --workspace --exclude atpg-sat-testkit --exclude atpg-sat-fuzz --no-verify --target-dir "$scratch/packed")
mkdir crates
patches=()
for file in packed/package/*.crate; do
  tar -xzf "$file" -C crates
  folder="$(basename "$file" .crate)"
  test -s "crates/$folder/LICENSE-MIT" -a -s "crates/$folder/LICENSE-APACHE"
  case "$folder" in
    atpg-sat-[0-9]*) main="$folder" ;;
    *) patches+=(--config "patch.crates-io.${folder%-*}.path='$scratch/crates/$folder'") ;;
  esac
done
cargo install --quiet --debug --path "crates/$main" --root package "${patches[@]}"
works "$scratch/package/bin/atpg-sat"
cargo run --quiet --manifest-path "crates/$main/Cargo.toml" --no-default-features --example redundancy "${patches[@]}" > /dev/null
echo "works: the library without the program"

python3 -m venv wheel
wheel/bin/pip install --quiet --disable-pip-version-check 'maturin>=1.8,<2'
(cd clone && ../wheel/bin/maturin build --quiet --out ../wheels)
wheel/bin/pip install --quiet --disable-pip-version-check wheels/*.whl
works "$scratch/wheel/bin/atpg-sat"
wheel/bin/python -m atpg_sat.cluster --help > /dev/null
