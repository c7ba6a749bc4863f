// Preloaded, it makes every file system one without locks, which fails with the errno NO_LOCKS.
#include <cerrno>
#include <cstdlib>

extern "C" int flock(int, int) {
    errno = std::atoi(std::getenv("NO_LOCKS"));
    return -1;
}
