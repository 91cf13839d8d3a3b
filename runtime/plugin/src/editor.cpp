// The plugin's window: the model and its error, the source seen from above, and a slider for each
// control.
#include <DistrhoPluginUtils.hpp>
#include <DistrhoUI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>

#include "panner.h"

START_NAMESPACE_DISTRHO

namespace {

using DGL_NAMESPACE::Color;

struct Box {
    float x, y, width, height;

    bool holds(float px, float py) const {
        return px >= x && px < x + width && py >= y && py < y + height;
    }
};

constexpr float WIDTH = DISTRHO_UI_DEFAULT_WIDTH, HEIGHT = DISTRHO_UI_DEFAULT_HEIGHT, MARGIN = 16;
constexpr Box CHOOSE = {16, 16, 140, 28}, USE_BUILT_IN = {164, 16, 130, 28};
constexpr Box MAP = {16, 144, 240, 240};
constexpr float MAP_X = MAP.x + MAP.width / 2, MAP_Y = MAP.y + MAP.height / 2;
constexpr float HEAD_RADIUS = 14, MAP_RADIUS = MAP.width / 2 - 6;
constexpr unsigned DOUBLE_CLICK_MILLISECONDS = 350;

const Color PAPER(30, 33, 38), PANEL(55, 61, 70), INK(226, 229, 233), FAINT(160, 167, 176);
const Color ACCENT(86, 170, 230), ALARM(255, 130, 115);

constexpr Box slider_box(unsigned index) { return {370, 150 + 34 * float(index), 170, 24}; }

// From 0 to 1 along a slider. Distance is on a logarithmic scale.
float share_of(unsigned index, float value) {
    const Control &c = CONTROL_TABLE[index];
    value = std::clamp(value, c.least, c.most);
    return index == DISTANCE ? std::log(value / c.least) / std::log(c.most / c.least)
                             : (value - c.least) / (c.most - c.least);
}

float value_at(unsigned index, float share) {
    const Control &c = CONTROL_TABLE[index];
    share = std::clamp(share, 0.0f, 1.0f);
    return index == DISTANCE ? c.least * std::pow(c.most / c.least, share)
                             : c.least + share * (c.most - c.least);
}

// The smallest change by hand.
float step_of(unsigned index) { return index == DISTANCE ? 0.01f : index == GAIN ? 0.5f : 1; }

// On a slider that runs to the right, an angle to the left is on the left.
float along_slider(unsigned index, float share) {
    return index == AZIMUTH || index == YAW ? 1 - share : share;
}

float radius_of(float metres) {
    return HEAD_RADIUS + (MAP_RADIUS - HEAD_RADIUS) * share_of(DISTANCE, metres);
}

}  // namespace

class Editor : public UI {
public:
    Editor() : UI(DISTRHO_UI_DEFAULT_WIDTH, DISTRHO_UI_DEFAULT_HEIGHT) {
        loadSharedResources();
        for (unsigned index = 0; index < CONTROLS; index++)
            values_[index] = CONTROL_TABLE[index].initial;
        if (const double factor = getScaleFactor(); factor != 1)
            setSize(unsigned(WIDTH * factor), unsigned(HEIGHT * factor));
    }

protected:
    void parameterChanged(uint32_t index, float value) override {
        if (index < CONTROLS) values_[index] = value;
        repaint();
    }

    void stateChanged(const char *, const char *) override {}

    void uiIdle() override {
        const auto report = panner().report();
        if (report != report_) repaint();
        report_ = report;
    }

    void uiFileBrowserSelected(const char *path) override {
        if (path) choose(path);
    }

    void onNanoDisplay() override {
        scale(zoom(), zoom());
        fill_box({0, 0, WIDTH, HEIGHT}, PAPER, 0);
        fontSize(14);
        draw_model();
        draw_map();
        for (unsigned index = 0; index < CONTROLS; index++) draw_slider(index);
    }

    bool onMouse(const MouseEvent &event) override {
        if (event.button != 1) return false;
        for (const unsigned index : held_) editParameter(index, false);
        held_.clear();
        if (!event.press) return true;
        const float x = float(event.pos.getX()) / zoom(), y = float(event.pos.getY()) / zoom();
        if (CHOOSE.holds(x, y)) browse();
        if (USE_BUILT_IN.holds(x, y)) choose("");
        if (MAP.holds(x, y)) held_ = {AZIMUTH, DISTANCE};
        for (unsigned index = 0; index < CONTROLS; index++)
            if (slider_box(index).holds(x, y)) held_ = {index};
        for (const unsigned index : held_) editParameter(index, true);
        is_resetting_ = held_ == last_held_ && event.time - last_press_ < DOUBLE_CLICK_MILLISECONDS;
        last_held_ = held_;
        last_press_ = event.time;
        drag(x, y);
        return true;
    }

    bool onMotion(const MotionEvent &event) override {
        drag(float(event.pos.getX()) / zoom(), float(event.pos.getY()) / zoom());
        return !held_.empty();
    }

    bool onScroll(const ScrollEvent &event) override {
        const float x = float(event.pos.getX()) / zoom(), y = float(event.pos.getY()) / zoom();
        for (unsigned index = 0; index < CONTROLS; index++) {
            if (!slider_box(index).holds(x, y) || event.delta.getY() == 0) continue;
            editParameter(index, true);
            set(index, values_[index] + std::copysign(step_of(index), float(event.delta.getY())));
            editParameter(index, false);
            return true;
        }
        return false;
    }

private:
    Panner &panner() const { return *static_cast<Panner *>(getPluginInstancePointer()); }

    // An LV2 host wants to carry the message. DPF's own way in VST3 spoils all but ASCII.
    void choose(const char *path) {
        if (std::strcmp(getPluginFormatName(), "LV2"))
            panner().choose(path);
        else
            setState(MODEL_KEY, path);
    }

    float zoom() const { return std::min(float(getWidth()) / WIDTH, float(getHeight()) / HEIGHT); }

    // Where the name starts in the path.
    size_t name_at() const { return report_.path.find_last_of("/" DISTRHO_OS_SEP_STR) + 1; }

    void browse() {
        const std::string folder = report_.path.substr(0, name_at());
        FileBrowserOptions options;
        options.title = "Choose a .hrtf or .onnx model";
        options.startDir = folder.c_str();
        openFileBrowser(options);
    }

    void set(unsigned index, float value) {
        const Control &control = CONTROL_TABLE[index];
        const float rounded = step_of(index) * std::round(value / step_of(index)) + 0.0f;
        values_[index] = std::clamp(rounded, control.least, control.most);
        setParameterValue(index, values_[index]);
        repaint();
    }

    void drag(float x, float y) {
        if (is_resetting_) {
            for (const unsigned index : held_) set(index, CONTROL_TABLE[index].initial);
        } else if (held_.size() == 1) {
            const unsigned index = held_[0];
            const Box box = slider_box(index);
            set(index, value_at(index, along_slider(index, (x - box.x) / box.width)));
        } else if (!held_.empty()) {
            const float radius = std::hypot(MAP_X - x, MAP_Y - y);
            set(AZIMUTH, std::atan2(MAP_X - x, MAP_Y - y) / RADIANS_PER_DEGREE);
            set(DISTANCE, value_at(DISTANCE, (radius - HEAD_RADIUS) / (MAP_RADIUS - HEAD_RADIUS)));
        }
    }

    void fill_box(const Box &box, const Color &colour, float corner = 4) {
        beginPath();
        roundedRect(box.x, box.y, box.width, box.height, corner);
        fillColor(colour);
        fill();
    }

    // At an azimuth and a radius on the map.
    void fill_disc(float degrees, float away, float radius, const Color &colour) {
        beginPath();
        circle(MAP_X - away * std::sin(degrees * RADIANS_PER_DEGREE),
               MAP_Y - away * std::cos(degrees * RADIANS_PER_DEGREE), radius);
        fillColor(colour);
        fill();
    }

    void write(float x, float y, const std::string &words, const Color &colour, int across) {
        if (words.empty()) return;
        fillColor(colour);
        textAlign(across | ALIGN_MIDDLE);
        text(x, y, words.c_str(), nullptr);
    }

    void draw_button(const Box &box, const char *label) {
        fill_box(box, PANEL);
        write(box.x + box.width / 2, box.y + box.height / 2, label, INK, ALIGN_CENTER);
    }

    void draw_model() {
        draw_button(CHOOSE, "Choose model…");
        draw_button(USE_BUILT_IN, "Built-in head");
        const std::string name =
            report_.path.empty() ? "the built-in head" : report_.path.substr(name_at());
        const bool plays = report_.error.empty();
        write(MARGIN, 62, (plays ? "Playing " : "Cannot play ") + name, plays ? INK : ALARM,
              ALIGN_LEFT);
        write(MARGIN, 82, report_.path.substr(0, name_at()), FAINT, ALIGN_LEFT);
        if (plays) return;
        fillColor(ALARM);
        textAlign(ALIGN_LEFT | ALIGN_TOP);
        textBox(MARGIN, 95, WIDTH - 2 * MARGIN, report_.error.c_str());
    }

    void draw_map() {
        fill_disc(0, 0, MAP_RADIUS, PANEL);
        fill_disc(0, 0, radius_of(REFERENCE_METRES) + 1, FAINT);
        fill_disc(0, 0, radius_of(REFERENCE_METRES), PANEL);
        write(MAP_X, MAP_Y + radius_of(REFERENCE_METRES) + 11, "1 m", FAINT, ALIGN_CENTER);
        fill_disc(0, 0, HEAD_RADIUS, INK);
        fill_disc(values_[YAW], HEAD_RADIUS + 1, 4, INK);
        fill_disc(values_[AZIMUTH], radius_of(values_[DISTANCE]), 7, ACCENT);
    }

    void draw_slider(unsigned index) {
        const Control &control = CONTROL_TABLE[index];
        const Box box = slider_box(index);
        const float middle = box.y + box.height / 2;
        const float knob = box.x + box.width * along_slider(index, share_of(index, values_[index]));
        fill_box({box.x, middle - 3, box.width, 6}, PANEL, 3);
        fill_box({knob - 4, middle - 9, 8, 18}, ACCENT);
        write(box.x - 12, middle, control.name, INK, ALIGN_RIGHT);
        char reading[32];
        std::snprintf(reading, sizeof reading, "%.*f %s", index == DISTANCE ? 2 : index == GAIN,
                      double(values_[index]), control.unit);
        write(WIDTH - MARGIN, middle, reading, INK, ALIGN_RIGHT);
    }

    std::array<float, CONTROLS> values_;
    ModelChoice::Report report_;
    std::vector<unsigned> held_, last_held_;  // the controls under the mouse
    unsigned last_press_ = 0;
    bool is_resetting_ = false;
};

UI *createUI() { return new Editor; }

END_NAMESPACE_DISTRHO
