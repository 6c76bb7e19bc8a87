# shellcheck shell=sh
# The builds of ./bootstrap. Each has a folder under build/bootstrap, which leaves build/ itself to
# the user's own cmake, with any generator.
BUILDS=$PWD/build/bootstrap
JOBS=$(nproc)

# configure NAME [CMAKE ARGUMENTS]
configure() {
    folder=$BUILDS/$1
    shift
    # CMake cannot go on with a build that has moved.
    grep -qsxF "CMAKE_CACHEFILE_DIR:INTERNAL=$folder" "$folder/CMakeCache.txt" || rm -rf "$folder"
    cmake -S . -B "$folder" -G Ninja --log-level=WARNING "$@"
}

# compile NAME [TARGETS]
compile() {
    folder=$BUILDS/$1
    shift
    cmake --build "$folder" --parallel "$JOBS" --target "${@:-all}"
}

configure_release() {
    configure release -DCMAKE_INSTALL_PREFIX="$PWD/build/stage" "$@"
}

build_and_stage() {
    configure_release "$@"
    compile release
    rm -rf build/stage
    cmake --install "$BUILDS/release" >/dev/null
}
