module.exports = async () => {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  process.env.AWS_SDK_JS_SUPPRESS_MAINTENANCE_MODE_MESSAGE = '1';
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const { startLocalDynamo } = require('../../dist/testing.cjs');
  const local = (globalThis.localDynamo = await startLocalDynamo({ engine: process.env.TEST_ENGINE }));
  process.env.TEST_ENGINE = local.engine;
  process.env.TEST_ENDPOINT = local.endpoint;
};
