#!/usr/bin/env bash
# install.sh PYTHON FOLDER: installs the checkout, as it stands, from a git URL into FOLDER/venv.
set -euo pipefail
python=$1 work=$2
root=$(cd "$(dirname "$0")/../../.." && pwd)

rm -rf "$work"
git init --quiet --bare "$work/pelorus.git"
git=(git -C "$root" --git-dir "$work/pelorus.git" --work-tree "$root" -c user.name=test -c user.email=test)
"${git[@]}" add --all
"${git[@]}" commit --quiet --no-gpg-sign --no-verify --message "The checkout"

"$python" -m venv --system-site-packages --without-pip "$work/venv"
cd "$work"
venv/bin/python -m pip install --quiet --no-index --no-build-isolation "git+file://$work/pelorus.git"
