module.exports = () => globalThis.localDynamo.stop();
