#pragma once

#include <atomic>

// DPF does not tell a plugin that a render is offline. So the code in formats/ holds one of these
// around DPF's own processing, and the plugin asks from within.
class OfflineScope {
public:
    explicit OfflineScope(bool is_offline) : is_offline_(is_offline) {
        if (!is_offline_) return;
        open_scopes_++;
        is_inside_ = true;
    }
    ~OfflineScope() {
        if (!is_offline_) return;
        is_inside_ = false;
        open_scopes_--;
    }

    // A thread's first use of a thread-local may allocate, so the count shields those in real time.
    static bool is_inside() { return open_scopes_ > 0 && is_inside_; }

private:
    const bool is_offline_;
    static inline std::atomic<int> open_scopes_{0};
    static inline thread_local bool is_inside_ = false;
};
