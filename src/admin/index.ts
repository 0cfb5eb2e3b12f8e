export { backfill } from './backfill/backfill';
export type { BackfillOptions, BackfillProgress, BackfillSample, Duplicate } from './backfill/options';
export { exportTable, type ExportOptions } from './export/export';
export { ImportError } from './import/import-error';
export { importTable, type ImportOptions, type ImportResult } from './import/import';
export { applyTables, planTables, type ApplyOptions, type TableChange } from './tables/apply';
export { cdkProps, type CdkOptions, type CdkTableProps } from './tables/cdk';
export { cloudFormation } from './tables/cloudformation';
