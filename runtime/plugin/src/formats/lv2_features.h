#pragma once

#include <algorithm>
#include <cstring>
#include <string>
#include <vector>

#include "player.h"
#include "src/lv2/atom.h"
#include "src/lv2/buf-size.h"
#include "src/lv2/options.h"
#include "src/lv2/urid.h"
#include "src/lv2/worker.h"

inline void *find_feature(const LV2_Feature *const *features, const char *uri) {
    for (; features && *features; features++)
        if (!std::strcmp((*features)->URI, uri)) return (*features)->data;
    return nullptr;
}

// A host's features, with stand-ins for those that DPF insists on and lv2apply and ffmpeg lack.
class Lv2Features {
public:
    explicit Lv2Features(const LV2_Feature *const *given) {
        for (const LV2_Feature *const *feature = given; feature && *feature; feature++)
            all_.push_back(*feature);
        for (const LV2_Feature &stand_in : stand_ins_)
            if (!find_feature(given, stand_in.URI)) all_.push_back(&stand_in);
        all_.push_back(nullptr);
        options_[0] = {LV2_OPTIONS_INSTANCE,
                       0,
                       urid(LV2_BUF_SIZE__maxBlockLength),
                       sizeof most_frames_,
                       urid(LV2_ATOM__Int),
                       &most_frames_};
    }
    Lv2Features(const Lv2Features &) = delete;

    const LV2_Feature *const *all() const { return all_.data(); }
    bool host_has_worker() const { return find_feature(all(), LV2_WORKER__schedule) != &worker_; }
    LV2_URID urid(const char *uri) const {
        const auto map = static_cast<const LV2_URID_Map *>(find_feature(all(), LV2_URID__map));
        return map->map(map->handle, uri);
    }

private:
    static LV2_URID map_uri(void *self, const char *uri) {
        std::vector<std::string> &uris = static_cast<Lv2Features *>(self)->uris_;
        const auto index = size_t(std::find(uris.begin(), uris.end(), uri) - uris.begin());
        if (index == uris.size()) uris.emplace_back(uri);
        return LV2_URID(index + 1);
    }
    static LV2_Worker_Status refuse_work(void *, uint32_t, const void *) {
        return LV2_WORKER_ERR_UNKNOWN;
    }

    std::vector<std::string> uris_;
    const int32_t most_frames_ = MOST_FRAMES;  // longer blocks work too
    LV2_URID_Map map_{this, map_uri};
    LV2_Options_Option options_[2] = {};
    LV2_Worker_Schedule worker_{nullptr, refuse_work};
    const LV2_Feature stand_ins_[3] = {
        {LV2_URID__map, &map_}, {LV2_OPTIONS__options, options_}, {LV2_WORKER__schedule, &worker_}};
    std::vector<const LV2_Feature *> all_;
};
