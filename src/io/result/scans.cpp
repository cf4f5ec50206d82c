#include "io/result/scans.hpp"

#include <map>

namespace qhl {
namespace {

template <typename T>
using Datasets = std::map<std::string, std::vector<T>>;

template <typename T>
void write_all(const hdf5::Writer& group, const Datasets<T>& datasets, const hdf5::Axis& axis) {
  for (const auto& [name, values] : datasets) group.write(name, values, {axis});
}

void write_curves(const hdf5::Writer& group, const Prediction& prediction, const Model& model) {
  Datasets<std::string> texts;
  std::vector<std::int64_t> scan;
  std::vector<double> time;
  std::vector<double> x;
  std::vector<double> probability;
  for (const Prediction::Curve& curve : prediction.curves) {
    texts["prepare"].push_back(curve.prepare);
    texts["measure"].push_back(curve.measure);
    texts["outcome"].push_back(curve.outcome);
    scan.push_back(static_cast<std::int64_t>(curve.scan + 1));
    time.insert(time.end(), curve.time.begin(), curve.time.end());
    x.insert(x.end(), curve.x.begin(), curve.x.end());
    probability.insert(probability.end(), curve.probability.begin(), curve.probability.end());
  }
  const hdf5::Axis curve = group.bare_axis("curve", prediction.curves.size());
  const hdf5::Axis sample = group.bare_axis("sample", Prediction::kCurveSamples);
  write_all(group, texts, curve);
  group.write("time", time, {curve, sample}, model.time_unit);
  group.write("probability", probability, {curve, sample});
  if (prediction.scans.empty()) return;
  group.write("scan", scan, {curve});
  group.write("x", x, {curve, sample});
}

void write_at_records(const hdf5::Writer& group, const std::vector<Prediction::AtRecords>& scans) {
  std::vector<std::int64_t> labels;
  Datasets<std::string> names;
  Datasets<std::int64_t> numbers;
  Datasets<double> values;
  std::vector<std::string> outcomes;
  for (const Prediction::AtRecords& scan : scans) {
    labels.push_back(std::ssize(labels) + 1);
    names["x_name"].push_back(scan.x_name);
    names["y_name"].push_back(scan.y_name);
    names["held"].push_back(scan.held);
    for (const Prediction::AtRecords::Entry& entry : scan.entries) {
      numbers["in_scan"].push_back(labels.back());
      numbers["experiment"].push_back(static_cast<std::int64_t>(entry.record + 1));
      values["x"].push_back(entry.x);
      values["y"].push_back(entry.y);
      values["probability"].push_back(entry.probability);
      outcomes.push_back(entry.outcome);
    }
  }
  write_all(group, names, group.axis("scan", labels));
  const hdf5::Axis entry = group.bare_axis("entry", outcomes.size());
  write_all(group, numbers, entry);
  write_all(group, values, entry);
  group.write("outcome", outcomes, {entry});
}

}  // namespace

void write_scans(const hdf5::Writer& root, const Prediction& prediction, const Model& model) {
  if (!prediction.curves.empty()) write_curves(root.group("curves"), prediction, model);
  if (!prediction.scans.empty()) write_at_records(root.group("scans"), prediction.scans);
}

}  // namespace qhl
