"""How CMakeLists.txt treats compilers, and the order in which it links the backends."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from sketches._shared.backend import available

ROOT = Path(__file__).parents[1]
COMPILER = shutil.which("g++")

pytestmark = pytest.mark.skipif(
    not (COMPILER and shutil.which("cmake") and os.name == "posix"), reason="needs g++ and CMake"
)


def cmake(*arguments):
    done = subprocess.run(["cmake", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return " ".join(done.stderr.split())


@pytest.mark.parametrize(
    "script",
    [
        'case "$*" in *++2[0a]*) exit 1;; esac; exec {compiler} "$@"',
        'exec {compiler} "$@" -std=c++17',
    ],
    ids=["refuses the flag", "lacks the library"],
)
def test_a_compiler_without_cxx20_installs_numpy_alone(script, tmp_path):
    old = tmp_path / "old-g++"
    old.write_text(f"#!/bin/sh\n{script.format(compiler=COMPILER)}\n")
    old.chmod(0o755)
    warning = cmake("-S", ROOT, "-B", tmp_path / "build", f"-DCMAKE_CXX_COMPILER={old}")
    assert "lacks C++20: installing the slower NumPy backend alone" in warning
    cmake("--build", tmp_path / "build")
    cmake("--install", tmp_path / "build", "--prefix", tmp_path / "installed")
    assert not (tmp_path / "installed").exists()


PROJECT = {
    "CMakeLists.txt": f"""
        cmake_minimum_required(VERSION 3.20)
        project(order CXX)
        set(CMAKE_CXX_STANDARD 20)
        include({ROOT}/native/common/backends.cmake)
        set(TURNSTILE_NATIVE ${{PROJECT_SOURCE_DIR}})
        include_directories({ROOT}/native)
        add_executable(order)
        turnstile_sources(order a.simd.cpp main.cpp)
    """,
    "a.simd.cpp": """
        #define TEXT(name) #name
        #define NAME(name) TEXT(name)
        inline const char* compiled_for() { return NAME(TURNSTILE_BACKEND); }
        namespace TURNSTILE_BACKEND { const char* shared() { return compiled_for(); } }
    """,
    "main.cpp": """
        #include <cstdio>
        #include "common/backend.h"
        TURNSTILE_KERNEL(shared, const char*());
        int main() { std::puts(portable::shared()); }
    """,
}


@pytest.mark.skipif(len(available()) < 3, reason="needs two builds")
def test_the_linker_keeps_the_narrowest_copy_of_an_inline_function(tmp_path):
    for name, text in PROJECT.items():
        (tmp_path / name).write_text(text)
    cmake("-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_CXX_COMPILER={COMPILER}")
    cmake("--build", tmp_path / "build")
    assert subprocess.check_output(tmp_path / "build" / "order", text=True) == "portable\n"
