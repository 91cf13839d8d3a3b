#include "model_choice.h"

#include <cstdio>
#include <filesystem>

#include "DistrhoPluginInfo.h"
#include "model_file.h"

namespace {

// The project may next be opened from another folder.
std::string absolute(const std::string &path) {
    std::error_code error;
    const auto whole = std::filesystem::absolute(std::filesystem::u8path(path), error);
    return path.empty() || error ? path : whole.u8string();
}

}  // namespace

void ModelChoice::choose(const std::string &path, double sample_rate) {
    const std::lock_guard lock(mutex_);
    report_.path = absolute(path);
    sample_rate_ = sample_rate;
    bytes_.clear();
    open();
}

void ModelChoice::set_sample_rate(double sample_rate) {
    const std::lock_guard lock(mutex_);
    sample_rate_ = sample_rate;
    open();
}

void ModelChoice::open() {
    std::unique_ptr<Player> player;
    try {
        if (bytes_.empty()) bytes_ = read_model(report_.path);
        player = open_model(bytes_, sample_rate_);
        report_.error.clear();
        status_ = report_.path.empty() ? BUILT_IN_HEAD : MODEL_FILE;
    } catch (const std::exception &failure) {
        bytes_ = Bytes();
        report_.error = failure.what();
        status_ = dynamic_cast<const MissingFile *>(&failure) ? MISSING_FILE : BAD_FILE;
        std::fprintf(stderr, DISTRHO_PLUGIN_NAME " cannot play %s: %s\n",
                     report_.path.empty() ? "the built-in head" : report_.path.c_str(),
                     failure.what());
    }
    newest_ = player.get();
    swapper_.offer(std::move(player), sample_rate_);
}

ModelChoice::Report ModelChoice::report() {
    const std::lock_guard lock(mutex_);
    swapper_.free_retired();
    if (const char *error = newest_ ? newest_->error() : nullptr) report_.error = error;
    return report_;
}
