// A stand-in for a GPU: a process that owns the "device" memory and runs the real __global__
// functions over their whole launch grid. `host_cupy.py` builds it with sanitizers and drives it.
//
// A block's threads are real threads that take turns: each runs alone until its next barrier.
// That is the most uneven order that CUDA allows, so a missing barrier gives wrong numbers.
#include <condition_variable>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <thread>
#include <vector>

struct Dim {
    unsigned x, y;
};
static thread_local Dim threadIdx, blockIdx;
static Dim gridDim;
static void __syncthreads();
#define __global__
#define __launch_bounds__(...)
#define __shared__ static

#include "cuda.cu"

static void require(bool condition, const char* complaint) {
    if (condition) return;
    std::fprintf(stderr, "%s\n", complaint);
    std::_Exit(1);
}

static std::mutex baton;
static std::condition_variable called[NEV_BLOCK];
static unsigned turn, n_threads, waiting;

// Lets the next thread run. In each round, all threads must be at a barrier or none.
static void pass_on(bool at_barrier) {
    const std::lock_guard<std::mutex> held(baton);
    waiting += at_barrier;
    turn = (turn + 1) % n_threads;
    if (turn == 0) {
        require(waiting == 0 || waiting == n_threads, "some threads missed a barrier");
        waiting = 0;
    }
    called[turn].notify_one();
}

static void await_turn() {
    std::unique_lock<std::mutex> held(baton);
    called[threadIdx.x].wait(held, [] { return turn == threadIdx.x; });
}

static void __syncthreads() {
    pass_on(true);
    await_turn();
}

template <class T>
static T receive() {
    T value;
    if (std::fread(&value, sizeof value, 1, stdin) != 1) std::_Exit(0);
    return value;
}

template <class T>
static T argument() {
    require(receive<std::uint64_t>() == sizeof(T), "an argument has the wrong size");
    return receive<T>();
}

template <class A, class B, class C>
static void launch(void (*kernel)(A, B, C)) {
    gridDim.x = receive<std::uint64_t>();
    gridDim.y = receive<std::uint64_t>();
    n_threads = receive<std::uint64_t>();
    require(n_threads <= NEV_BLOCK, "the block exceeds the launch bounds");
    require(receive<std::uint64_t>() == 3, "wrong number of arguments");
    const A a = argument<A>();
    const B b = argument<B>();
    const C c = argument<C>();
    std::vector<std::thread> threads;
    for (unsigned t = 0; t < n_threads; ++t)
        threads.emplace_back([&, t] {
            threadIdx = {t, 0};
            for (blockIdx.y = 0; blockIdx.y < gridDim.y; ++blockIdx.y)
                for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) {
                    await_turn();
                    kernel(a, b, c);
                    pass_on(false);
                }
        });
    for (std::thread& thread : threads) thread.join();
}

// Each request is a letter and 64-bit numbers. Each answer ends with one such number.
int main() {
    for (;;) {
        const char request = receive<char>();
        void* answer = nullptr;
        if (request == 'a') {
            const auto size = receive<std::uint64_t>();
            require(posix_memalign(&answer, 256, size) == 0, "no memory");
            std::memset(answer, 0xff, size);  // NaN wherever the kernels fail to write
        } else if (request == 'f') {
            std::free(receive<void*>());
        } else if (request == 'w' || request == 'r') {
            void* address = receive<void*>();
            const auto size = receive<std::uint64_t>();
            const auto done = request == 'w' ? std::fread(address, 1, size, stdin)
                                             : std::fwrite(address, 1, size, stdout);
            require(done == size, "a copy was cut short");
        } else if (request == 'b' || request == 'd') {
            launch(request == 'b' ? nev::nev_blaschke : nev::nev_disks);
        } else if (request == 's') {
            launch(nev::nev_bounds);
        } else {
            launch(request == 'm' ? nev::nev_blend : nev::nev_integrate);
        }
        std::fwrite(&answer, sizeof answer, 1, stdout);
        std::fflush(stdout);
    }
}
