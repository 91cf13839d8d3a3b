#include "onnx_session.h"

#include <onnxruntime_c_api.h>

#include <stdexcept>

namespace {

// The oldest that loads these models. Not the header's own, which an older library would refuse.
constexpr uint32_t API_VERSION = 14;

const OrtApi &api() {
    static const OrtApi *const found = OrtGetApiBase()->GetApi(API_VERSION);
    if (!found) throw std::runtime_error("ONNX Runtime 1.14 or newer is needed");
    return *found;
}

void check(OrtStatus *status, const char *meaning = "ONNX Runtime failed") {
    if (!status) return;
    const std::string detail = api().GetErrorMessage(status);
    api().ReleaseStatus(status);
    throw std::runtime_error(meaning + (": " + detail));
}

// Calls `create`, whose last argument receives an object, and takes ownership of that.
template <typename Object, typename Create, typename... Arguments>
std::shared_ptr<Object> make(void(ORT_API_CALL *release)(Object *), Create create,
                             Arguments... arguments) {
    Object *object = nullptr;
    check(create(arguments..., &object));
    return {object, release};
}

std::vector<float> floats_of(OrtValue *value) {
    const auto form = make(api().ReleaseTensorTypeAndShapeInfo, api().GetTensorTypeAndShape, value);
    ONNXTensorElementDataType type;
    size_t count = 0;
    void *data = nullptr;
    check(api().GetTensorElementType(form.get(), &type));
    if (type != ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT)
        throw std::runtime_error("the model's output is not float32; export it again");
    check(api().GetTensorShapeElementCount(form.get(), &count));
    check(api().GetTensorMutableData(value, &data));
    return {static_cast<float *>(data), static_cast<float *>(data) + count};
}

}  // namespace

OnnxSession::OnnxSession(const void *model, size_t bytes)
    : environment_(make(api().ReleaseEnv, api().CreateEnv, ORT_LOGGING_LEVEL_FATAL, "hrtf")) {
    // One thread, the caller's: ONNX Runtime's own would spin between queries.
    const auto options = make(api().ReleaseSessionOptions, api().CreateSessionOptions);
    check(api().SetIntraOpNumThreads(options.get(), 1));
    OrtSession *session = nullptr;
    check(api().CreateSessionFromArray(environment_.get(), model, bytes, options.get(), &session),
          "this is not an ONNX file, or it is damaged; make one with hrtf-export");
    session_ = {session, api().ReleaseSession};
}

std::string OnnxSession::metadata(const char *key) const {
    const auto all =
        make(api().ReleaseModelMetadata, api().SessionGetModelMetadata, session_.get());
    OrtAllocator *allocator = nullptr;
    char *value = nullptr;
    check(api().GetAllocatorWithDefaultOptions(&allocator));
    check(api().ModelMetadataLookupCustomMetadataMap(all.get(), allocator, key, &value));
    if (!value) return "";
    const std::string text = value;
    check(api().AllocatorFree(allocator, value));
    return text;
}

std::array<std::vector<float>, 2> OnnxSession::run(std::vector<Direction> directions,
                                                   std::vector<float> metres, const char *output) {
    const int64_t shape[] = {int64_t(directions.size()), 3};
    const auto cpu = make(api().ReleaseMemoryInfo, api().CreateCpuMemoryInfo, OrtArenaAllocator,
                          OrtMemTypeDefault);
    const auto input = make(api().ReleaseValue, api().CreateTensorWithDataAsOrtValue, cpu.get(),
                            directions.data(), directions.size() * sizeof(Direction), shape,
                            size_t{2}, ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT);
    std::shared_ptr<OrtValue> distance;
    if (!metres.empty())
        distance = make(api().ReleaseValue, api().CreateTensorWithDataAsOrtValue, cpu.get(),
                        metres.data(), metres.size() * sizeof(float), shape, size_t{1},
                        ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT);
    const char *const input_names[] = {"direction", "distance"};
    const OrtValue *const inputs[] = {input.get(), distance.get()};
    const char *const output_names[] = {output, "delay"};
    OrtValue *results[2] = {};
    OrtStatus *const status = api().Run(session_.get(), nullptr, input_names, inputs,
                                        distance ? 2 : 1, output_names, 2, results);
    const std::shared_ptr<OrtValue> filters(results[0], api().ReleaseValue);
    const std::shared_ptr<OrtValue> delays(results[1], api().ReleaseValue);
    check(status);
    return {floats_of(filters.get()), floats_of(delays.get())};
}
