#pragma once

#include <array>
#include <atomic>

// Hands the newest value from one thread to another. Neither ever waits: each owns one of three
// slots, and swaps it for the spare one in a single atomic step.
template <typename Value>
class TripleBuffer {
public:
    explicit TripleBuffer(const Value &first) : slots_{first, first, first} {}

    // For the writer: fill the draft, then publish it.
    Value &draft() { return slots_[writing_]; }
    void publish() {
        writing_ = spare_.exchange(writing_ | FRESH, std::memory_order_acq_rel) & ~FRESH;
    }

    // For the reader: the value published last, until the next call; or null if none is new.
    const Value *take() {
        if (!(spare_.load(std::memory_order_relaxed) & FRESH)) return nullptr;
        reading_ = spare_.exchange(reading_, std::memory_order_acq_rel) & ~FRESH;
        return &slots_[reading_];
    }

private:
    static constexpr unsigned FRESH = 4;
    static_assert(std::atomic<unsigned>::is_always_lock_free);

    std::array<Value, 3> slots_;
    unsigned writing_ = 0, reading_ = 1;
    std::atomic<unsigned> spare_{2};
};
