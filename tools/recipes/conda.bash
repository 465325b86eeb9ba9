# conda PACKAGE...: an environment of these packages from conda-forge, with their programs in bin.

if ! command -v micromamba; then
    echo "This needs micromamba, to install $* from conda-forge. See docs/install.md."
    exit 1
fi
rmdir "$out"
micromamba create --yes --quiet --prefix "$out" --override-channels --channel conda-forge "$@"
