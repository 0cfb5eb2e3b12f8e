/** Says which tests were skipped and why. Where CI is set, a skipped test fails the run. */
module.exports = class SkipReporter {
  onRunComplete(_, { testResults, numPassedTests, numFailedTests, numRuntimeErrorTestSuites, numPendingTests }) {
    const skipped = testResults.flatMap((file) => file.testResults).filter(({ status }) => status === 'pending');
    if (process.env.TEST_ENGINE === 'dynalite' && skipped.length) {
      console.log(
        '\nThe tests ran on dynalite. These need DynamoDB Local, and so Java 17, for what is named in brackets:',
      );
      for (const { fullName } of skipped) console.log(`  ${fullName}`);
    }
    if (process.env.CI && skipped.length) this.error = new Error(`${skipped.length} tests were skipped.`);
    console.log(
      `${numPassedTests} passed, ${numFailedTests + numRuntimeErrorTestSuites} failed, ${numPendingTests} skipped`,
    );
  }

  getLastError() {
    return this.error;
  }
};
