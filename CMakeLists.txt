cmake_minimum_required(VERSION 3.18)
project(nevbatch LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang|IntelLLVM")
  message(FATAL_ERROR "The kernel needs GCC or Clang, not ${CMAKE_CXX_COMPILER_ID}: set CXX=g++.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# These come after the user's CXXFLAGS: fast-math or contraction would break double-double.
add_compile_options(-O2 -fno-fast-math -ffp-contract=off -fno-math-errno -fno-strict-aliasing)
# Linking with fast-math would make the library switch its whole process to flush-to-zero.
string(REGEX REPLACE "-Ofast|-ffast-math|-funsafe-math-optimizations" "" CMAKE_CXX_FLAGS
                     "${CMAKE_CXX_FLAGS}")

add_library(kernel MODULE kernels/cpu_features.cpp)
set_target_properties(kernel PROPERTIES PREFIX "lib" OUTPUT_NAME "nevbatch" SUFFIX ".so")
target_link_libraries(kernel PRIVATE ${CMAKE_DL_LIBS})

set(column_kernels kernels/fitting/ladder.cpp kernels/fitting/poles.cpp
                   kernels/interpolation/scan.cpp kernels/interpolation/chains.cpp
                   kernels/fitting/conformal.cpp kernels/fitting/nonnegative.cpp
                   kernels/fitting/positive.cpp kernels/fitting/noise_path.cpp
                   kernels/fitting/bumps.cpp
                   kernels/matrices/polynomials.cpp kernels/matrices/median.cpp)

function(add_entry name lanes)
  add_library(${name} OBJECT kernels/cpu.cpp kernels/blend.cpp ${column_kernels})
  target_compile_definitions(${name} PRIVATE NEV_LANES=${lanes} NEV_BUILD=${name})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(kernel PRIVATE ${name})
endfunction()

# GCC's vectoriser fuses complex products even with contraction off. The vectors are explicit.
set_source_files_properties(${column_kernels} PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
set_source_files_properties(kernels/blend.cpp kernels/cpu.cpp
                            PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)

add_entry(portable 2)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" NEV_X86)
if(NEV_X86)
  target_compile_definitions(kernel PRIVATE NEV_X86)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Interleaves the long chains of dependent additions, as GCC does unasked on other processors.
    add_compile_options(-fschedule-insns -fsched-pressure)
  endif()
  add_entry(scalar 1 -mfma -fno-tree-vectorize -fno-tree-slp-vectorize)
  add_entry(avx2 4 -mavx2 -mfma)
  add_entry(avx512 8 -mavx512f -mavx512dq -mfma)
endif()

install(TARGETS kernel DESTINATION nevbatch/_kernels)
# NVRTC compiles these on the user's machine.
install(FILES kernels/cuda.cu kernels/batch.h kernels/abcd.h kernels/double_double.h
              kernels/portability.h kernels/functions.h kernels/blend.h kernels/bounds.h
              kernels/chosen.h
        DESTINATION nevbatch/_kernels)
