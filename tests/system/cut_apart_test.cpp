#include "tests/system/trials.hpp"
#include "tests/system/two_hosts.hpp"

namespace hoplax::test {
namespace {

using CutApart = TwoHosts;

TEST_F(CutApart, APathThatDiesIsNotTakenForOneThatLosesNothing) {
    start_receiver();
    start_sender();
    await_row(50);
    far->ip("address flush dev eth0");
    const Json alone = report();
    EXPECT_EQ(alone["sent"], 300);
    EXPECT_GT(alone["missed"], 0.3);
    EXPECT_EQ(alone["tail_unknown"], true);
    const Json settled = report("--sender " + record);
    EXPECT_EQ(settled["missed"], alone["missed"]);
    EXPECT_EQ(settled["tail_unknown"], false);
}

TEST_F(CutApart, AKilledSenderOrReceiverNeverLooksBetterThanTheTruth) {
    for (std::optional<Process>* victim : {&sender, &receiver}) {
        start_receiver();
        start_sender();
        await_row(20);
        (*victim)->stop(SIGKILL);
        const Json flow = report();
        EXPECT_EQ(flow["sent"], 300);
        EXPECT_EQ(flow["tail_unknown"], true);
    }
    EXPECT_THAT(receiver->errors(), HasSubstr("is now " + log + ".1"));
    EXPECT_THAT(read_file(log + ".1"), HasSubstr("call,20,"));
}

TEST_F(CutApart, TheRecordOfAKilledSenderWithNoEndHasItsCountAndIsNoLog) {
    start_receiver();
    start_sender("--duration 100h --interval 10ms");  // too many to count beforehand
    await_row(5);
    receiver->stop();
    ASSERT_TRUE(eventually([&] {
        return testing::Matches(testing::ContainsRegex("# due call [0-9]{3}"))(read_file(record));
    }));
    sender->stop(SIGKILL);
    EXPECT_GE(report("--sender " + record)["sent"], 100);
    EXPECT_THAT(hoplax({"report", record}).errors, HasSubstr("give it with --sender"));
    EXPECT_THAT(hoplax({"report", log, "--sender", log}).errors, HasSubstr("is not what"));
}

TEST_F(CutApart, ASenderThatIsStoppedSaysWhatItSentAndHowLateItWas) {
    start_receiver();
    start_sender("--duration 1min --interval 10ms --size 3000");
    await_row(20);
    sender->stop(SIGINT);
    const Json sent = Json::parse(sender->output());
    EXPECT_EQ(sent["fragmented"], sent["sent"]);
    EXPECT_THAT(sender->errors(), HasSubstr("left in fragments"));
    const Json flow = report();
    EXPECT_EQ(flow["sent"], sent["sent"]);
    EXPECT_EQ(flow["lost"], 0);
    EXPECT_EQ(flow["tail_unknown"], false);
    EXPECT_EQ(flow["sender_lateness_ms"], sent["lateness_ms"]);
}

TEST_F(CutApart, AReceiverThatStartsLateOrAgainLearnsTheNameAndWhatIsDue) {
    start_receiver();
    start_sender("--duration 1min --interval 10ms");
    await_row(20);
    receiver->stop(SIGKILL);
    start_receiver();
    ASSERT_TRUE(eventually([&] { return read_file(log).find("# due") != std::string::npos; }));
    sender->stop(SIGKILL);
    const Json flow = report();
    EXPECT_EQ(flow["flow"], "call");
    EXPECT_EQ(flow["sent"], 6000);
}

TEST_F(CutApart, TheRunsOwnBacklogDoesNotWidenTheBoundOnTheClocks) {
    slow_down(*near, "eth0", "500kbit");
    start_receiver();
    start_sender("--duration 3s --interval 10ms --size 720");  // which leaves 0.7 s waiting
    EXPECT_LT(number(report()["clock"]["bound_ms"]), 20);
}

}  // namespace
}  // namespace hoplax::test
