#include "storage/volume/flash_store.h"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <future>
#include <random>

#include "core/base/packing.h"
#include "property.h"

namespace ringcast::storage {
namespace {

std::string bytes_of(std::uint64_t version) {
  std::string bytes(hash_pair(version, 1) % (version % 2 == 0 ? 3000 : 65536), '\0');
  for (std::size_t at = 0; at < bytes.size(); at += 16) bytes[at] = static_cast<char>(hash_pair(version, at));
  return bytes;
}

// Reports every write as done, unless it fails it, but tears some, drops some, and makes some after later
// ones.
class FaultyDevice final : public Device {
 public:
  FaultyDevice(std::unique_ptr<Device> real, std::uint64_t seed, const std::atomic<int>& error)
      : real_(std::move(real)), random_(seed), error_(error) {}

  void read(std::uint64_t offset, Pieces pieces, Done done) override {
    real_->read(offset, std::move(pieces), std::move(done));
  }
  void sync(Done done) override { real_->sync(std::move(done)); }

  void write(std::uint64_t offset, Pieces pieces, Done done) override {
    if (error_ != 0) return done(error_);
    std::string bytes;
    for (const std::span<char> piece : pieces) bytes.append(piece.data(), piece.size());
    const std::uint64_t fate = random_() % 12;
    const bool fails = fate == 0 && !has_just_failed_;
    has_just_failed_ = fails;
    if (fate <= 1) bytes.resize(random_() % (bytes.size() / 512) * 512);
    if (fate == 2) bytes.clear();
    if (fate == 3) std::swap(offset, late_offset_), std::swap(bytes, late_bytes_);
    write_now(offset, bytes);
    done(fails ? EIO : 0);
  }

 private:
  void write_now(std::uint64_t offset, std::string_view bytes) {
    if (bytes.empty()) return;
    const Pages pages(bytes.size());
    const auto wait_for = [&](auto call) {
      const auto ended = std::make_shared<std::promise<void>>();
      (real_.get()->*call)(offset, {pages.span()}, [ended](int) { ended->set_value(); });
      ended->get_future().wait();
    };
    wait_for(&Device::read);
    std::ranges::copy(bytes, pages.span().begin());
    wait_for(&Device::write);
  }

  std::unique_ptr<Device> real_;
  std::mt19937_64 random_;
  const std::atomic<int>& error_;
  bool has_just_failed_ = false;
  std::uint64_t late_offset_ = 0;
  std::string late_bytes_;
};

struct OneSlotObject final : SlotOwner {
  explicit OneSlotObject(std::uint64_t its_version) : version(its_version), name(std::to_string(version)) {}
  void on_evicted(std::uint64_t /*index*/, const Slot& /*slot*/) override {}
  [[nodiscard]] const std::string& key() const override { return name; }
  [[nodiscard]] SlotName name_of(std::uint64_t index) const override {
    return {7, version, index, peer::fingerprint_of(name)};
  }
  std::optional<StoredObject> describe() override {
    return StoredObject{version, bytes_of(version).size(), 65536};
  }

  std::uint64_t version;
  std::string name;
};

class FlashOnDisk : public testing::Test {
 protected:
  FlashOnDisk() { std::filesystem::create_directory(folder); }
  ~FlashOnDisk() override {
    stop();
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  void start(std::optional<std::uint64_t> fault_seed, bool may_overwrite = false) {
    stop();
    FlashSetup setup{
        {{{folder / "flash", 2 * kMiB}}, may_overwrite}, "", fault_seed.value_or(0) % 2 == 1, 65536};
    setup.timeout = std::chrono::minutes(1);
    setup.options.admits_all = true;
    if (fault_seed) {
      setup.wrap = [&, seed = *fault_seed](auto real) {
        return std::make_unique<FaultyDevice>(std::move(real), seed, error);
      };
    }
    ram = std::make_unique<RamStore>(partition::Pool::Terms{policy::find_policy("lru"), {}, kMiB});
    flash = std::make_unique<FlashStore>(*ram, setup, nullptr);
    while (flash->usage().loading_devices > 0) std::this_thread::yield();
  }
  void stop() {
    if (!flash) return;
    flash->close();
    ram->clear();
    flash.reset();
  }

  void keep(std::uint64_t version) {
    const std::string bytes = bytes_of(version);
    const SlotPtr slot = ram->allocate(bytes.size(), RamStore::Need::required, {});
    ASSERT_TRUE(slot);
    slot->append(bytes);
    slot->commit();
    ram->keep({slot, std::make_shared<OneSlotObject>(version), 0},
              {version, {.rendition = version}, static_cast<std::uint32_t>(bytes.size())});
    while (flash->usage().unwritten_bytes > 100'000) std::this_thread::yield();
  }

  Variants look_up(std::uint64_t version) {
    const auto found = std::make_shared<std::promise<Variants>>();
    const bool is_asked =
        flash->look_up(std::to_string(version), [found](Variants all) { found->set_value(std::move(all)); });
    return is_asked ? found->get_future().get() : Variants{};
  }

  FlashRead read(std::uint64_t version, std::uint64_t object = 7) {
    const SlotPtr slot = ram->allocate(bytes_of(version).size(), RamStore::Need::required, {});
    const auto arrived = std::make_shared<std::promise<FinishRead>>();
    flash->read({object, version, 0, peer::fingerprint_of(std::to_string(version))}, slot,
                [arrived](FinishRead finish) { arrived->set_value(std::move(finish)); });
    const FlashRead result = arrived->get_future().get()();
    std::string bytes;
    slot->append_to(bytes);
    EXPECT_TRUE(result != FlashRead::ok || bytes == bytes_of(version)) << version;
    return result;
  }

  [[nodiscard]] std::string index() const {
    for (const auto& each : std::filesystem::directory_iterator(folder / "flash.index")) {
      if (each.is_directory()) return each.path();
    }
    return "";
  }

  const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / concat("ringcast-flash-", getpid());
  std::atomic<int> error = 0;
  std::unique_ptr<RamStore> ram;
  std::unique_ptr<FlashStore> flash;
};

// RINGCAST_FAULT_SEEDS=200 makes the long run.
TEST_F(FlashOnDisk, ADeviceThatTearsDropsReordersAndFailsWritesGivesNoWrongByte) {
  const char* asked = std::getenv("RINGCAST_FAULT_SEEDS");
  std::map<FlashRead, int> results;
  std::uint64_t made = 0;
  for (std::uint64_t seed = 0; seed < (asked != nullptr ? std::stoul(asked) : 12); ++seed) {
    start(seed);
    std::mt19937_64 random(seed);
    for (int step = 0; step < 300; ++step) {
      keep(made++);
      ++results[read(made - 1 - random() % std::min<std::uint64_t>(made, 200))];
    }
    EXPECT_EQ(flash->usage().devices, 1U);
    EXPECT_EQ(flash->usage().index_resets, 0U);
  }
  EXPECT_GT(results[FlashRead::ok], 300);
  EXPECT_GT(results[FlashRead::damaged], 30);
}

TEST_F(FlashOnDisk, ASlotOfAnotherObjectIsNeverTaken) {
  start(std::nullopt);
  keep(1);
  start(std::nullopt);
  EXPECT_EQ(read(1), FlashRead::ok);
  EXPECT_EQ(read(1, /*object=*/8), FlashRead::damaged);
}

TEST_F(FlashOnDisk, AFullOrFailingDeviceGoesOutOfServiceAndRamCarriesOn) {
  for (const int cause : {ENOSPC, EIO}) {
    error = cause;
    start(0);
    for (std::uint64_t version = 0; version < 300; ++version) keep(version);
    EXPECT_EQ(flash->usage().failed_devices, 1U);
    EXPECT_GT(ram->usage().slots, 10U);
  }
}

TEST_F(FlashOnDisk, TheIndexForgetsObjectsWhoseSlotsAreGone) {
  start(std::nullopt);
  for (std::uint64_t version = 0; version < 3000; ++version) keep(version);
  start(std::nullopt);
  EXPECT_EQ(look_up(5).size(), 0U);
  EXPECT_EQ(flash->usage().lookups, 0U);
  EXPECT_EQ(look_up(2999).size(), 1U);
  stop();
  Database database(index(), kIndexFormat);
  database.open();
  int objects = 0;
  database.scan(kObjectPrefix, "", [&objects](auto, auto) { return ++objects > 0; });
  EXPECT_GT(objects, 10);
  EXPECT_LT(objects, 1000);
}

TEST_F(FlashOnDisk, ANewVersionDisplacesAnOlderOneThoughItIsNeverWritten) {
  start(std::nullopt);
  keep(1);
  start(std::nullopt);
  flash->displace("1", [](const StoredObject& stored) { return !stored.is_beside("", "another variant"); });
  EXPECT_EQ(look_up(1).size(), 1U);
  flash->displace("1", [](const StoredObject& stored) { return !stored.is_beside("", ""); });
  EXPECT_EQ(look_up(1).size(), 0U);
  EXPECT_EQ(read(1), FlashRead::gone);
}

TEST_F(FlashOnDisk, ANewerIndexIsRefusedUnlessItMayBeOverwritten) {
  start(std::nullopt);
  stop();
  {
    Database database(index(), kIndexFormat);
    database.open();
    database.put("format", "3");
    database.commit(Database::Sync::no);
  }
  std::ofstream(folder / "flash.index" / "RINGCAST") << "\nformat 3\n";
  EXPECT_THROW(start(std::nullopt), Refused);
  start(std::nullopt, /*may_overwrite=*/true);
  EXPECT_EQ(flash->usage().index_resets, 1U);
}

}  // namespace
}  // namespace ringcast::storage
