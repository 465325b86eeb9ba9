# npm: node_modules, with the packages of tests/package.json.
# key: tests/package.json

command -v npm || "$tools/need" node
cp "$root/tests/package.json" "$out"
npm install --prefix "$out" --ignore-scripts --no-package-lock --no-audit --no-fund
