// Compares the public API with the reports in api/. With --update, it rewrites them.
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const update = process.argv.includes('--update');
mkdirSync('api', { recursive: true });

for (const entry of ['', 'direct', 'testing', 'admin', 'nestjs', 'encryption']) {
  const file = resolve('dist/types', entry, 'index.d.ts');
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { target: 'ES2022', module: 'node16', types: ['node'], strict: true, skipLibCheck: true },
          files: [file],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: entry || 'dynamapper',
        reportFolder: resolve('api'),
        reportTempFolder: resolve('.tmp/api'),
        includeForgottenExports: !entry,
      },
      messages: {
        extractorMessageReporting: { default: { logLevel: 'none' }, 'ae-forgotten-export': { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });
  const messageCallback = (message) => (message.handled = !['warning', 'error'].includes(message.logLevel));
  if (!Extractor.invoke(config, { localBuild: update, messageCallback }).succeeded) process.exitCode = 1;
}
console.log(
  process.exitCode
    ? 'The public API changed. If every existing program still works, run npm run api -- --update.'
    : 'The public API matches api/.',
);
